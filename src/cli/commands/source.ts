import type { CommandGroup } from '../command.js';

export const sourceCommands: CommandGroup = () => {};
