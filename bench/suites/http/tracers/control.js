import { start as startOvertime } from './overtime.js';

/** Moves what is allocated later to other addresses, and the collections to other moments. */
export const ballast = Array.from({ length: 5000 }, (_, index) => ({ text: `unused ${index}` }));

export const start = startOvertime;
