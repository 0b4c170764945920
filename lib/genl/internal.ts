// What the layers above use of this folder, beyond its public names.
export { GENL_HDRLEN, GENL_ID_CTRL } from './constants';
export { nlctrl } from './controller';
export { ethtool } from './ethtool/family';
export { ipvs } from './ipvs/family';
export { taskstats } from './taskstats/family';
export { COMMANDS_WITH_KEYS, nl80211 } from './wifi/family';
export { wireguard } from './wireguard/family';
export { compile } from './ynl/compile';
export { generateModule } from './ynl/generate';
export { loadSource } from './ynl/source';
export { checkSpec } from './ynl/spec';
