// What the layers above use of this folder, beyond its public names.
export { blameCommand, blameOf } from './blame';
export { commit } from './commit';
export { elementsFingerprintOf, fingerprintOf } from './compile/fingerprint';
export { NFNL, NFT_MSG, NFT_SET } from './constants';
export { readRuleset } from './read';
export { parser } from './text';
export * as wireMessages from './wire/messages';
export { OBJECT_TYPES } from './wire/messages';
export { NFT_VERSION } from './run/options';
