import type { CommandGroup } from '../command.js';

export const checkCommands: CommandGroup = () => {};
