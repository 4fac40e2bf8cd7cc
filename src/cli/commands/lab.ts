import type { CommandGroup } from '../command.js';

export const labCommands: CommandGroup = () => {};
