/** Bounds that turn runaway input into a quick refusal. docs/language.md lists them. */
export const LIMITS = {
  lines: 5_000_000,
  lineLength: 1_000_000,
  includes: 10_000,
  includeDepth: 100,
  generatedLines: 1_000_000,
  generatedCharacters: 64 * 2 ** 20,
  scriptSeconds: 5,
  scriptBytes: 128 * 2 ** 20,
  perlSeconds: 10,
  /** How often Perl's output may itself hold `<CODE>` blocks. */
  perlRounds: 16,
  registerNames: 65_536,
} as const;
