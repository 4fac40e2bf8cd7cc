import type { CommandGroup } from '../command.js';

export const binaryCommands: CommandGroup = () => {};
