// The numbers of protocols, by tc's words.
import { be16, enumeration, lowered, u16, u8 } from '../../codec/internal';
import { ETH_P, IPPROTO } from './constants';

const ETHER_TYPES = {
  all: ETH_P.ALL,
  ip: ETH_P.IP,
  ipv4: ETH_P.IP,
  ipv6: ETH_P.IPV6,
  arp: ETH_P.ARP,
  rarp: ETH_P.RARP,
  '802.1q': ETH_P['8021Q'],
  '802.1Q': ETH_P['8021Q'],
  '802.1ad': ETH_P['8021AD'],
  mpls_uc: ETH_P.MPLS_UC,
  mpls_mc: ETH_P.MPLS_MC,
  ppp_disc: ETH_P.PPP_DISC,
  ppp_ses: ETH_P.PPP_SES,
  lldp: ETH_P.LLDP,
  cfm: ETH_P.CFM,
};

export const etherType = enumeration(be16, ETHER_TYPES);
/** For the attributes that hold one in the machine's byte order. */
export const nativeEtherType = enumeration(u16, ETHER_TYPES);
export const ipProtocol = enumeration(u8, lowered(IPPROTO));
