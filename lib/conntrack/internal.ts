// What the layers above use of this folder, beyond its public names.
export { IPCTNL_MSG_CT, NFNL_SUBSYS } from './constants';
export { header, message } from './schema';
export { perCpu, totals } from './stats';
