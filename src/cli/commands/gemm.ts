import type { CommandGroup } from '../command.js';

export const gemmCommands: CommandGroup = () => {};
