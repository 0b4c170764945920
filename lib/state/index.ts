export type { CachedAddress, CachedLink, CacheKind } from './cache/kinds';
export { type CacheChange, NetworkCache, type NetworkCacheOptions } from './cache/network-cache';
export type { CacheReadOptions, CacheView, LinkView } from './cache/views';
export { applyNetwork, type ApplyOptions, planNetwork, type PlanOptions } from './apply/apply';
export { ApplyError, type NetworkPlan } from './apply/converge';
export type { NetworkChange } from './apply/planning';
export type { ConfigSource } from './config/load';
export type {
  InterfaceConfig,
  NetworkConfig,
  PortForwardConfig,
  WireGuardInterfaceConfig,
  WireGuardPeerConfig,
} from './config/types';
export type { WithoutUnannounced } from './cache/kinds';
export type { NetworkCacheEvents } from './cache/network-cache';
