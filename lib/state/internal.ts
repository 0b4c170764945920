// What the layers above use of this folder, beyond its public names.
export { Host } from './apply/host';
export { captureNetwork } from './capture/capture';
export { Keeper, type Reporter } from './daemon/keeper';
export { lockForDaemon } from './lock/lock';
