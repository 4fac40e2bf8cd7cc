import type { CommandGroup } from '../command.js';

export const tuneCommands: CommandGroup = () => {};
