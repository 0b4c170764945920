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
