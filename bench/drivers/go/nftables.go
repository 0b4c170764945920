package main

import (
	"syscall"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
)

// The library neither splits a message nor grows its socket's buffers, so large writes take many commits.
const (
	elementsPerCommit = 2000
	rulesPerCommit    = 50
)

func statements(i int) []expr.Any {
	return []expr.Any{
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: 12, Len: 4},
		&expr.Cmp{Register: 1, Data: address(i)},
		&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: 1},
		&expr.Cmp{Register: 1, Data: []byte{syscall.IPPROTO_TCP}},
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Offset: 2, Len: 2},
		&expr.Cmp{Register: 1, Data: binaryutil.BigEndian.PutUint16(uint16(1024 + i%60000))},
		&expr.Counter{},
		&expr.Verdict{Kind: expr.VerdictAccept},
	}
}

func prepareNftables(task string, count int) func() int {
	conn := must(nftables.New(nftables.AsLasting()))
	table := &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "t"}
	chain := &nftables.Chain{Table: table, Name: "c"}
	set := &nftables.Set{Table: table, Name: "s", KeyType: nftables.TypeIPAddr}
	switch task {
	case "addElements":
		elements := make([]nftables.SetElement, count)
		for i := range elements {
			elements[i].Key = address(i)
		}
		return func() int {
			for i := 0; i < count; i += elementsPerCommit {
				must(0, conn.SetAddElements(set, elements[i:i+elementsPerCommit]))
				must(0, conn.Flush())
			}
			return count
		}
	case "listElements":
		return func() int { return len(must(conn.GetSetElements(set))) }
	case "addRules":
		// On a kept socket it leaves the rules' echoes unread, until they overrun it.
		conn = must(nftables.New())
		rules := make([]nftables.Rule, count)
		for i := range rules {
			rules[i] = nftables.Rule{Table: table, Chain: chain, Exprs: statements(i)}
		}
		return func() int {
			for i := range rules {
				conn.AddRule(&rules[i])
				if (i+1)%rulesPerCommit == 0 {
					must(0, conn.Flush())
				}
			}
			return count
		}
	case "listRules":
		return func() int { return len(must(conn.GetRules(table, chain))) }
	}
	panic("unknown task " + task)
}
