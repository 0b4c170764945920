'use strict';

const { ipBatch } = require('../../support');
const { compareKinds } = require('./compare');

const LOWER = 50;
const link = 'lower';

compareKinds(
  [
    ['ifb', '', undefined],
    ['bridge', '', {}],
    [
      'bridge',
      `forward_delay 400 hello_time 300 max_age 1000 ageing_time 12000 stp_state 1 priority 4096 group_fwd_mask 8
       group_address 01:80:c2:00:00:08 no_linklocal_learn 1 mcast_snooping 0 mcast_router 2 mcast_query_use_ifaddr 1
       mcast_querier 1 mcast_hash_max 1024 mcast_last_member_count 3 mcast_startup_query_count 4
       mcast_last_member_interval 200 mcast_membership_interval 30000 mcast_querier_interval 20000
       mcast_query_interval 10000 mcast_query_response_interval 500 mcast_startup_query_interval 2000
       mcast_stats_enabled 1 mcast_igmp_version 3 mcast_mld_version 2`.replace(/\s+/g, ' '),
      {
        forwardDelay: 4,
        helloTime: 3,
        maxAge: 10,
        ageingTime: 120,
        stpState: 1,
        priority: 4096,
        groupFwdMask: 8,
        groupAddress: '01:80:c2:00:00:08',
        noLinklocalLearn: true,
        mcastSnooping: false,
        mcastRouter: 2,
        mcastQueryUseIfaddr: true,
        mcastQuerier: true,
        mcastHashMax: 1024,
        mcastLastMemberCount: 3,
        mcastStartupQueryCount: 4,
        mcastLastMemberInterval: 2,
        mcastMembershipInterval: 300,
        mcastQuerierInterval: 200,
        mcastQueryInterval: 100,
        mcastQueryResponseInterval: 5,
        mcastStartupQueryInterval: 20,
        mcastStatsEnabled: true,
        mcastIgmpVersion: 3,
        mcastMldVersion: 2,
      },
      { change: { ageingTime: 60, noLinklocalLearn: false, priority: 9 } },
    ],
    [
      'vxlan',
      'id 10 dstport 4789 srcport 1000 2000 remote 192.0.2.2 local 192.0.2.1 dev lower ttl 9 tos 0x10 df set nolearning ageing 60 maxaddress 7 proxy rsc l2miss l3miss noudpcsum',
      {
        id: 10,
        port: 4789,
        srcPort: { low: 1000, high: 2000 },
        remote: '192.0.2.2',
        local: '192.0.2.1',
        dev: LOWER,
        ttl: 9,
        tos: 0x10,
        df: 'set',
        learning: false,
        ageing: 60,
        maxAddress: 7,
        proxy: true,
        rsc: true,
        l2miss: true,
        l3miss: true,
        udpCsum: false,
      },
      { change: { remote: '192.0.2.3', ttl: 4, learning: true } },
    ],
    [
      'vxlan',
      'id 16777215 dstport 4790 group ff05::1 local 2001:db8::1 dev lower ttl inherit tos inherit flowlabel 0x12345 udp6zerocsumtx udp6zerocsumrx gbp',
      {
        id: 16777215,
        port: 4790,
        group: 'ff05::1',
        local: '2001:db8::1',
        dev: LOWER,
        ttlInherit: true,
        tos: 'inherit',
        flowLabel: 0x12345,
        udp6ZeroCsumTx: true,
        udp6ZeroCsumRx: true,
        gbp: true,
      },
    ],
    [
      'vxlan',
      'id 3 dstport 4793 group 239.1.1.1 dev lower remcsumtx remcsumrx',
      { id: 3, port: 4793, group: '239.1.1.1', dev: LOWER, remCsumTx: true, remCsumRx: true },
    ],
    [
      'vxlan',
      'id 4 dstport 4794 group 239.1.1.1 dev lower',
      { id: 4, port: 4794, group: '239.1.1.1', dev: LOWER },
      { change: { group: '239.1.1.2' } },
    ],
    ['vxlan', 'external gpe dstport 4791', { external: true, gpe: true, port: 4791 }],
    ['vxlan', 'external vnifilter dstport 4792', { external: true, vniFilter: true, learning: false, port: 4792 }],
    [
      'macvlan',
      'mode bridge bcqueuelen 2000',
      { mode: 'bridge', bcQueueLen: 2000 },
      { link, change: { mode: 'private' } },
    ],
    [
      'macvlan',
      'mode source nodst macaddr add 02:00:00:00:00:09',
      { mode: 'source', flags: ['nodst'], macaddrs: ['02:00:00:00:00:09'] },
      { link, change: { macaddrs: ['02:00:00:00:00:0a'] } },
    ],
    ['macvtap', 'mode passthru nopromisc', { mode: 'passthru', flags: ['nopromisc'] }, { link: 'lower2' }],
  ],
  () => ipBatch([`link add lower index ${LOWER} type veth peer name lower2 index 51`]),
);
