import { serveParts } from '../api/map-parts.js';
import { surveyPart } from './survey.js';

export default serveParts(surveyPart);
