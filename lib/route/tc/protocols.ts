// The numbers of protocols, by tc's words.
import { be16, enumeration } from '../../codec/internal';
import { ETH_P } from './constants';

export const etherType = enumeration(be16, {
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
});
