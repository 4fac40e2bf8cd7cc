/** One numbering for the registers of all files, with room for those of any chip. */

/** The most indices that each file can have. `CC` is the condition code. */
export const FILE_ROOM = { R: 256, UR: 256, P: 8, UP: 8, B: 16, SB: 8, CC: 1 } as const;
