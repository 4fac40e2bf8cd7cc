import type { CommandGroup } from '../command.js';

export const passesCommands: CommandGroup = () => {};
