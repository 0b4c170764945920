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
export type {
  EthtoolChannelsChanges,
  EthtoolCoalesceChanges,
  EthtoolLinkInfoChanges,
  EthtoolLinkModesChanges,
  EthtoolPauseChanges,
  EthtoolRingsChanges,
} from './ethtool/values';
export type { FamilyArguments } from './family';
export type { GenetlinkFamilies } from './genetlink';
export type { GenetlinkClient } from './typed-client';
export type { EthtoolBit } from './ethtool/bitset';
export type { EthtoolGroup, EthtoolSettings } from './ethtool/groups';
export type { EthtoolFeatureSettings } from './ethtool/features';
export type { IpvsServiceSettings } from './ipvs/family';
export type { IpvsServiceFields, IpvsServices } from './ipvs/services';
export type { IpvsDestinationFields, IpvsDestinations } from './ipvs/destinations';
export type { WireGuardDevices } from './wireguard/devices';
export type { WireGuardPeers } from './wireguard/peers';
export type { InferredFamilyTypes } from './definition';
export type { WifiRegulatoryDomain } from './wifi/domain';
export type { WifiSecurity, WifiSuites } from './wifi/elements';
export type { WifiEvent } from './wifi/events';
export type { WifiInterfaceType } from './wifi/fields';
export type { WifiInterface, WifiInterfaceChanges, WifiInterfaceFields, WifiInterfaceInput } from './wifi/interface';
export type { WifiInterfaces } from './wifi/interfaces';
export type { WifiNetwork } from './wifi/network';
export type { WifiBand, WifiChannel, WifiPhy } from './wifi/phy';
export type { WifiPhyFields, WifiPhys } from './wifi/phys';
export type { WifiRegulatory } from './wifi/regulatory';
export type { WifiScanOptions } from './wifi/scan';
export type { WifiRate, WifiStation, WifiSurvey } from './wifi/station';
export type { WifiStationFields, WifiStations, WifiSurveyFields } from './wifi/stations';
export type { WifiCipher, WifiKeyManagement } from './wifi/suites';
export { Wifi, type WifiLink } from './wifi/wifi';
