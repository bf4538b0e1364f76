package netlinkfib

import (
	"fmt"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// request asks the kernel for a table or an entry.
type request struct {
	kind  uint16
	flags int
	body  string // so that a request can be the key of its answer
}

func newRequest(kind uint16, flags int, parts ...nl.NetlinkRequestData) request {
	var body []byte
	for _, part := range parts {
		body = append(body, part.Serialize()...)
	}
	return request{kind: kind, flags: flags, body: string(body)}
}

func dumpRequest(kind uint16, parts ...nl.NetlinkRequestData) request {
	return newRequest(kind, unix.NLM_F_DUMP, parts...)
}

func (r request) message() *nl.NetlinkRequest {
	message := nl.NewNetlinkRequest(int(r.kind), r.flags)
	message.AddRawData([]byte(r.body))
	return message
}

// familyHeader is a header that package nl lacks: a family, and zeros up to its size.
type familyHeader struct {
	family uint8
	size   int
}

func (h familyHeader) Len() int          { return h.size }
func (h familyHeader) Serialize() []byte { return append([]byte{h.family}, make([]byte, h.size-1)...) }

func uint32Attribute(kind int, number uint32) *nl.RtAttr {
	return nl.NewRtAttr(kind, nl.Uint32Attr(number))
}

// requestSocket answers one request at a time, in the namespace that it was opened in.
type requestSocket struct{ handle *nl.SocketHandle }

func openRequestSocket() (requestSocket, error) {
	socket, err := nl.Subscribe(unix.NETLINK_ROUTE) // to no group
	if err != nil {
		return requestSocket{}, fmt.Errorf("open a netlink socket: %w", err)
	}
	return requestSocket{&nl.SocketHandle{Socket: socket}}, nil
}

// Close also ends a request in progress.
func (s requestSocket) Close() error {
	s.handle.Socket.Close()
	return nil
}

// ask hands each message of the answer to take.
func (s requestSocket) ask(r request, take func(message)) error {
	question := r.message()
	question.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: s.handle}
	answerKind := r.kind - (unix.RTM_GETLINK - unix.RTM_NEWLINK)
	return question.ExecuteIter(unix.NETLINK_ROUTE, answerKind, func(body []byte) bool {
		take(message{kind: answerKind, flags: unix.NLM_F_MULTI, body: body})
		return true
	})
}

// take applies a message that is not an event.
func (rep *replica) take(msg message) {
	if rep.apply(msg) != nil {
		rep.unreadable = true
	}
}
