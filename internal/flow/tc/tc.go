package tc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Controls are those of one device, with their counters.
type Controls struct {
	Queue           Queue
	Ingress, Egress []Filter
}

// Targets returns the devices that filters mirror or redirect out of.
func (c Controls) Targets() []int {
	var targets []int
	for _, filter := range slices.Concat(c.Ingress, c.Egress) {
		targets = append(targets, filter.targets...)
	}
	return targets
}

// A Queue is a device's root qdisc.
type Queue struct {
	Kind string
	// Configured is false for the kernel's default.
	Configured     bool
	Drops, Backlog uint32
}

// A Filter is a classifier on the qdisc ingress or clsact.
type Filter struct {
	Kind     string
	Priority uint16
	Handle   uint32
	// Takes tells that an action drops or redirects, and Hits counts the packets of such actions.
	Takes bool
	Hits  uint64

	targets []int
}

// Read asks for one device alone, however many there are.
func Read(device int) (Controls, error) {
	var controls Controls
	var err error
	controls.Queue, err = readQdisc(device, netlink.HANDLE_ROOT)
	if err != nil {
		return controls, err
	}
	hooks, err := readQdisc(device, netlink.HANDLE_INGRESS)
	if err != nil || !hooks.Configured {
		return controls, err
	}
	controls.Ingress, err = readFilters(device, netlink.HANDLE_MIN_INGRESS)
	if err != nil || hooks.Kind != "clsact" {
		return controls, err
	}
	controls.Egress, err = readFilters(device, netlink.HANDLE_MIN_EGRESS)
	return controls, err
}

// readQdisc gets one qdisc, where package netlink would dump those of all devices.
func readQdisc(device int, parent uint32) (Queue, error) {
	request := nl.NewNetlinkRequest(unix.RTM_GETQDISC, unix.NLM_F_ECHO|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{Ifindex: int32(device), Parent: parent})
	messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWQDISC)
	switch {
	case errors.Is(err, unix.ENOENT), errors.Is(err, unix.EINVAL), err == nil && len(messages) == 0:
		return Queue{}, nil // It has none, or only the placeholder of a device that is down.
	case err != nil:
		return Queue{}, fmt.Errorf("reading the qdisc of device %d: %w", device, err)
	}
	return parseQdisc(messages[0])
}

func parseQdisc(message []byte) (Queue, error) {
	// Offsets in struct tc_stats.
	const (
		dropsAt  = 12
		lengthAt = 28
		statsLen = 36
	)
	if len(message) < nl.SizeofTcMsg || len(message)%unix.NLMSG_ALIGNTO != 0 {
		return Queue{}, errors.New("a qdisc's message is cut short")
	}
	queue := Queue{Configured: nl.DeserializeTcMsg(message).Handle != 0}
	attributes, err := nl.ParseRouteAttr(message[nl.SizeofTcMsg:])
	for _, attribute := range attributes {
		switch value := attribute.Value; {
		case attribute.Attr.Type == nl.TCA_KIND:
			queue.Kind = strings.TrimRight(string(value), "\x00")
		case attribute.Attr.Type == nl.TCA_STATS && len(value) >= statsLen:
			queue.Drops = binary.NativeEndian.Uint32(value[dropsAt:])
			queue.Backlog = binary.NativeEndian.Uint32(value[lengthAt:])
		}
	}
	queue.Configured = queue.Configured && queue.Kind != "noqueue"
	return queue, err
}

func readFilters(device int, parent uint32) ([]Filter, error) {
	found, err := netlink.FilterList(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: device}}, parent)
	if err != nil {
		return nil, fmt.Errorf("reading the tc filters of device %d: %w", device, err)
	}
	var filters []Filter
	for _, f := range found {
		filter := Filter{Kind: f.Type(), Priority: f.Attrs().Priority, Handle: f.Attrs().Handle}
		for _, action := range actionsOf(f) {
			if mirred, ok := action.(*netlink.MirredAction); ok && sendsOut(mirred) {
				filter.targets = append(filter.targets, mirred.Ifindex)
			}
			if action == nil || !takes(action) {
				continue
			}
			filter.Takes = true
			if statistics := action.Attrs().Statistics; statistics != nil && statistics.Basic != nil {
				filter.Hits += uint64(statistics.Basic.Packets)
			}
		}
		filters = append(filters, filter)
	}
	return filters, nil
}

func actionsOf(filter netlink.Filter) []netlink.Action {
	switch f := filter.(type) {
	case *netlink.U32:
		return f.Actions
	case *netlink.Flower:
		return f.Actions
	case *netlink.MatchAll:
		return f.Actions
	case *netlink.FwFilter:
		return f.Actions
	}
	return nil
}

func sendsOut(action *netlink.MirredAction) bool {
	return action.MirredAction == netlink.TCA_EGRESS_REDIR || action.MirredAction == netlink.TCA_EGRESS_MIRROR
}

func takes(action netlink.Action) bool {
	switch a := action.(type) {
	case *netlink.MirredAction:
		return a.MirredAction == netlink.TCA_EGRESS_REDIR || a.MirredAction == netlink.TCA_INGRESS_REDIR
	case *netlink.PoliceAction:
		return a.ExceedAction == netlink.TC_POLICE_SHOT || a.NotExceedAction == netlink.TC_POLICE_SHOT
	}
	return action.Attrs().Action == netlink.TC_ACT_SHOT || action.Attrs().Action == netlink.TC_ACT_STOLEN
}
