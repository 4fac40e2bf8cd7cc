import type { CommandGroup } from '../command.js';

export const driverCommands: CommandGroup = () => {};
