// What the layers above use of this folder, beyond its public names.
export { AUDIT, recordTypes } from './constants';
export { isUserType } from './operations';
export { parseRecord } from './record';
export { rule } from './rule';
export { auditStatus } from './status';
