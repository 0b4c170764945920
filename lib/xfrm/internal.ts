// What the layers above use of this folder, beyond its public names.
export { acquire } from './acquire';
export { XFRM_MSG } from './constants';
export { deletedPolicy, expiredPolicy, policyDefaults, policyFlush, policyKey, policyMessage } from './policy-schema';
export { deletedState, expiredState, spiRequest, stateDump, stateFlush, stateKey, stateMessage } from './state-schema';
