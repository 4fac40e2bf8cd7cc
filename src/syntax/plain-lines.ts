/**
 * Most lines of a large file hold one instruction and nothing else. Telling those at a glance lets
 * each be parsed once at most. They are still judged by the grammar, and by nothing here.
 */

/** What comes first, the control code if there is one, and the instruction with its semicolon. */
export const PLAIN_START =
  /^(\s*(?:\/\*\w+\*\/\s*)?)(?:([\w-]{2}(?::[\w-]){4}|K:\d\w*)\s+)?([@A-Za-z][^;:#/]*;)/;

const PLAIN_LINE = new RegExp(String.raw`${PLAIN_START.source}\s*(?:$|//|#|/\*[^*]*\*/\s*$)`);

export function isPlainInstruction(text: string): boolean {
  return PLAIN_LINE.test(text);
}
