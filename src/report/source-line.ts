/** `kernel.cu:12`. The path may come from another system, with either separator. */
export function sourceText(
  source: { readonly file: string; readonly line: number } | undefined,
): string {
  return source ? `${source.file.split(/[\\/]/).at(-1)}:${source.line}` : '';
}
