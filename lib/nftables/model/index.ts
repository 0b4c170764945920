export type * from './expressions';
export type * from './objects';
export type * from './statements';
