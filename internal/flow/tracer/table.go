package tracer

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// tablePrefix begins the name of every table of a tracer.
	tablePrefix = "lsp-ping-"
	// ownerFlag is NFT_TABLE_F_OWNER: the table goes when its socket is closed,
	// and no other process can change or flush it.
	ownerFlag = 2
	// socketBuffer holds the answers to a batch, or a session's events.
	socketBuffer = 2 << 20
)

// A firewall is a connection to nftables, which owns the tables made through it.
type firewall struct {
	*nftables.Conn
	socket *netlink.Conn
}

func openFirewall() (*firewall, error) {
	f := &firewall{}
	conn, err := nftables.New(nftables.AsLasting(), nftables.WithSockOptions(func(socket *netlink.Conn) error {
		f.socket = socket
		return errors.Join(socket.SetReadBuffer(socketBuffer), socket.SetWriteBuffer(socketBuffer))
	}))
	if err != nil {
		return nil, missing(featureNftables, err)
	}
	f.Conn = conn
	return f, nil
}

// A table collects chains and rules until the firewall is flushed.
type table struct {
	*nftables.Table
	firewall *firewall
}

// ownTable makes a table at once. Package nftables cannot set its flags.
func (f *firewall) ownTable(family nftables.TableFamily, name string) (*table, error) {
	attributes := netlink.NewAttributeEncoder()
	attributes.ByteOrder = binary.BigEndian
	attributes.String(unix.NFTA_TABLE_NAME, name)
	attributes.Uint32(unix.NFTA_TABLE_FLAGS, ownerFlag)
	body, err := attributes.Encode()
	if err != nil {
		return nil, err
	}
	batch := []byte{unix.AF_UNSPEC, unix.NFNETLINK_V0, 0, unix.NFNL_SUBSYS_NFTABLES}
	const create = netlink.Acknowledge | netlink.Create | netlink.Excl
	_, err = f.socket.SendMessages([]netlink.Message{
		{Header: netlink.Header{Type: unix.NFNL_MSG_BATCH_BEGIN, Flags: netlink.Request}, Data: batch},
		netfilterRequest(unix.NFNL_SUBSYS_NFTABLES, unix.NFT_MSG_NEWTABLE, create, uint8(family), body),
		{Header: netlink.Header{Type: unix.NFNL_MSG_BATCH_END, Flags: netlink.Request}, Data: batch},
	})
	if err == nil {
		_, err = f.socket.Receive()
	}
	if err != nil {
		return nil, missing(featureOwnedTables, fmt.Errorf("adding a table of the family %s: %w", familyName(family), err))
	}
	return &table{Table: &nftables.Table{Family: family, Name: name}, firewall: f}, nil
}

// netfilterHeaderLen is the length of struct nfgenmsg, which begins with the family.
const netfilterHeaderLen = 4

func netfilterRequest(subsystem, kind uint8, flags netlink.HeaderFlags, family uint8, body []byte) netlink.Message {
	return netlink.Message{
		Header: netlink.Header{Type: netlink.HeaderType(subsystem)<<8 | netlink.HeaderType(kind), Flags: netlink.Request | flags},
		Data:   append([]byte{family, unix.NFNETLINK_V0, 0, 0}, body...),
	}
}

// A chain is one of the tracer's own.
type chain struct {
	*nftables.Chain
	firewall *firewall
}

// chain adds a chain that others jump to.
func (t *table) chain(name string) *chain {
	return &chain{Chain: t.firewall.AddChain(&nftables.Chain{Table: t.Table, Name: name}), firewall: t.firewall}
}

// hook adds a chain that the kernel calls. Only the family netdev takes a device.
func (t *table) hook(name string, hook *nftables.ChainHook, priority *nftables.ChainPriority, device string) *chain {
	added := t.firewall.AddChain(&nftables.Chain{
		Table: t.Table, Name: name, Type: nftables.ChainTypeFilter,
		Hooknum: hook, Priority: priority, Device: device,
	})
	return &chain{Chain: added, firewall: t.firewall}
}

func (c *chain) rule(parts ...statement) *chain {
	c.firewall.AddRule(&nftables.Rule{Table: c.Table, Chain: c.Chain, Exprs: join(parts...)})
	return c
}

func familyName(family nftables.TableFamily) string {
	return map[nftables.TableFamily]string{
		nftables.TableFamilyINet:   "inet",
		nftables.TableFamilyIPv4:   "ip",
		nftables.TableFamilyIPv6:   "ip6",
		nftables.TableFamilyARP:    "arp",
		nftables.TableFamilyBridge: "bridge",
		nftables.TableFamilyNetdev: "netdev",
	}[family]
}
