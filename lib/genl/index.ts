export type { AttributePolicy, FamilyInfo } from './controller';
export {
  defineFamily,
  type FamilyDefinition,
  type FamilyTable,
  type FamilyTypes,
  type UnknownNotification,
} from './definition';
export type { BatchRequest, DoOptions, Family, RequestFlags } from './family';
export { type FamilyPolicy, Genetlink, type GenetlinkEvent } from './genetlink';
export { Ynl, type YnlObject, type YnlTypes, type YnlValue } from './ynl/ynl';
export type { WireGuardReplaceOptions } from './wireguard/devices';
export type { WireGuardPeerFields } from './wireguard/peers';
export type {
  WireGuardConfig,
  WireGuardDevice,
  WireGuardPeer,
  WireGuardPeerInput,
  WireGuardPeerKey,
  WireGuardPeerSettings,
} from './wireguard/types';
export { WireGuard } from './wireguard/wireguard';
export { Ethtool, type EthtoolEvent } from './ethtool/ethtool';
export type { EthtoolFeaturesOutcome } from './ethtool/features';
export type {
  EthtoolChannels,
  EthtoolCoalesce,
  EthtoolFeature,
  EthtoolFeatures,
  EthtoolLinkInfo,
  EthtoolLinkModes,
  EthtoolLinkState,
  EthtoolPause,
  EthtoolRings,
  EthtoolStats,
} from './ethtool/values';
export type { IpvsDestination, IpvsDestinationInput, IpvsDestinationKey } from './ipvs/destinations';
export type { IpvsService, IpvsServiceInput, IpvsServiceKey, IpvsStats, IpvsTimeouts } from './ipvs/family';
export { Ipvs } from './ipvs/ipvs';
export type { TaskStatistics } from './taskstats/family';
export { type TaskGroupStatistics, Taskstats } from './taskstats/taskstats';
