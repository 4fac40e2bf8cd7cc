import { checkPart } from './check-file.js';
import { serveParts } from './map-parts.js';

export default serveParts(checkPart);
