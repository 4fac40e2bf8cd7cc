import { serveParts } from './map-parts.js';
import { surveyPart } from './survey.js';

export default serveParts(surveyPart);
