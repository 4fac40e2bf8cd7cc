/** The next multiple. As in ELF, an alignment of 0 asks for none. */
export function alignUp(value: number, alignment: number): number {
  return alignment > 1 ? Math.ceil(value / alignment) * alignment : value;
}
