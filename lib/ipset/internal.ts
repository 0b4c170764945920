// What the layers above use of this folder, beyond its public names.
export { IPSET_CMD, NFNL_SUBSYS_IPSET } from './constants';
export { elementMessage, pairMessage, setMessage } from './wire';
