package tracer

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// Verdicts of netfilter that are not those of nftables.
const (
	verdictDrop   = 0
	verdictStolen = 2
	verdictQueue  = 3
	verdictMask   = 0xff
)

// A trace is one message of the kernel: a rule that a traced packet has
// matched, or the end of a chain.
type trace struct {
	// id is the same for all traces of a packet at one hook.
	id           uint32
	kind         uint32
	family       nftables.TableFamily
	table, chain string
	handle       uint64
	verdict      int32
	// position comes only with the first trace of each chain that the kernel calls.
	position    position
	hasPosition bool
}

// A position is where a packet is, and what it looks like there.
type position struct {
	in, out int
	headers packet.Headers
}

// ends reports whether the kernel's way ends here. A queue may hand the packet back.
func (t trace) ends() bool {
	verdict := t.verdict & verdictMask
	return t.verdict >= 0 && (verdict == verdictDrop || verdict == verdictStolen || verdict == verdictQueue)
}

// parseTrace reads the body of an NFT_MSG_TRACE, which package nftables does not know.
func parseTrace(body []byte) (trace, error) {
	if len(body) < netfilterHeaderLen {
		return trace{}, errors.New("a trace is cut short")
	}
	attributes, err := netlink.NewAttributeDecoder(body[netfilterHeaderLen:])
	if err != nil {
		return trace{}, err
	}
	attributes.ByteOrder = binary.BigEndian
	t := trace{family: nftables.TableFamily(body[0]), verdict: unix.NFT_CONTINUE}
	var link, network, transport []byte
	for attributes.Next() {
		switch attributes.Type() {
		case unix.NFTA_TRACE_ID:
			t.id = attributes.Uint32()
		case unix.NFTA_TRACE_TYPE:
			t.kind = attributes.Uint32()
		case unix.NFTA_TRACE_TABLE:
			t.table = attributes.String()
		case unix.NFTA_TRACE_CHAIN:
			t.chain = attributes.String()
		case unix.NFTA_TRACE_RULE_HANDLE:
			t.handle = attributes.Uint64()
		case unix.NFTA_TRACE_POLICY:
			t.verdict = attributes.Int32()
		case unix.NFTA_TRACE_VERDICT:
			attributes.Nested(t.parseVerdict)
		case unix.NFTA_TRACE_IIF:
			t.position.in = int(attributes.Uint32())
		case unix.NFTA_TRACE_OIF:
			t.position.out = int(attributes.Uint32())
		case unix.NFTA_TRACE_LL_HEADER:
			link = attributes.Bytes()
		case unix.NFTA_TRACE_NETWORK_HEADER:
			network = attributes.Bytes()
			t.hasPosition = true
		case unix.NFTA_TRACE_TRANSPORT_HEADER:
			transport = attributes.Bytes()
		}
	}
	t.position.headers = packet.ParseHeaders(link, network, transport)
	return t, attributes.Err()
}

func (t *trace) parseVerdict(attributes *netlink.AttributeDecoder) error {
	for attributes.Next() {
		if attributes.Type() == unix.NFTA_VERDICT_CODE {
			t.verdict = attributes.Int32()
		}
	}
	return nil
}

// A traceSocket gets the traces of all packets, whoever asked for them.
type traceSocket struct{ *netlink.Conn }

func openTraces() (traceSocket, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{Groups: 1 << (unix.NFNLGRP_NFTRACE - 1)})
	if err != nil {
		return traceSocket{}, missing(featureNftables, err)
	}
	if err := conn.SetReadBuffer(socketBuffer); err != nil {
		return traceSocket{}, errors.Join(err, conn.Close())
	}
	return traceSocket{conn}, nil
}

// drain hands over the traces that are waiting, and tells whether any were lost.
func (s traceSocket) drain(take func(trace)) (lost bool, err error) {
	// More than the buffer holds: somebody else's tracing keeps it full.
	const maxTraces = 20_000
	raw, err := s.SyscallConn()
	if err != nil {
		return false, err
	}
	buffer := make([]byte, 8192)
	for range maxTraces {
		var length int
		var failure error
		err := raw.Control(func(fd uintptr) { length, _, failure = unix.Recvfrom(int(fd), buffer, unix.MSG_DONTWAIT) })
		switch err := errors.Join(err, failure); {
		case errors.Is(err, unix.EAGAIN):
			return lost, nil
		case errors.Is(err, unix.ENOBUFS):
			lost = true
		case err != nil:
			return lost, fmt.Errorf("reading traces: %w", err)
		default:
			lost = !takeAll(buffer[:length], take) || lost
		}
	}
	return true, nil
}

func takeAll(datagram []byte, take func(trace)) (readable bool) {
	messages, err := syscall.ParseNetlinkMessage(datagram)
	for _, message := range messages {
		t, err := parseTrace(message.Data)
		if err != nil {
			return false
		}
		take(t)
	}
	return err == nil
}
