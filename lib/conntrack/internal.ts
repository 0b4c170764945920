// What the layers above use of this folder, beyond its public names.
export { IPCTNL_MSG_CT, IPCTNL_MSG_EXP, NFNL_SUBSYS } from './constants';
export { expectation } from './expectation-schema';
export { header, message } from './schema';
export { perCpu, totals } from './stats';
