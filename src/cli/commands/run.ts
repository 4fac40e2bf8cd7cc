import type { CommandGroup } from '../command.js';

export const runCommands: CommandGroup = () => {};
