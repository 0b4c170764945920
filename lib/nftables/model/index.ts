export type * from './expressions';
export type * from './listings';
export type * from './objects';
export type * from './statements';
