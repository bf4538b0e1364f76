package lab

import (
	"encoding/binary"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

var firewall = &nftables.Table{Family: nftables.TableFamilyBridge, Name: "tenant"}

// BlockBridgedPort has the namespace's bridges drop what goes to a TCP port. It needs no nft program.
func (ns *Namespace) BlockBridgedPort(port uint16) error {
	const destinationPortOffset = 2
	return ns.changeRuleset(func(conn *nftables.Conn) {
		conn.AddTable(firewall)
		chain := conn.AddChain(&nftables.Chain{
			Table: firewall, Name: "forward", Type: nftables.ChainTypeFilter,
			Hooknum: nftables.ChainHookForward, Priority: nftables.ChainPriorityFilter,
		})
		conn.AddRule(&nftables.Rule{Table: firewall, Chain: chain, Exprs: []expr.Any{
			&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: 1},
			&expr.Cmp{Register: 1, Data: []byte{unix.IPPROTO_TCP}},
			&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Offset: destinationPortOffset, Len: 2},
			&expr.Cmp{Register: 1, Data: binary.BigEndian.AppendUint16(nil, port)},
			&expr.Verdict{Kind: expr.VerdictDrop},
		}})
	})
}

// Unblock undoes BlockBridgedPort.
func (ns *Namespace) Unblock() error {
	return ns.changeRuleset(func(conn *nftables.Conn) { conn.DelTable(firewall) })
}

func (ns *Namespace) changeRuleset(change func(*nftables.Conn)) error {
	return ns.Do(func() error {
		conn, err := nftables.New()
		if err != nil {
			return err
		}
		change(conn)
		return conn.Flush()
	})
}
