package netlinkfib

import (
	"context"
	"errors"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The kernel announces no change of some sysctls, nor of any setting of a link that is down.

const (
	pollInterval = 500 * time.Millisecond
	// linksPerPoll bounds the cost. A PE with more links has them read in turns.
	linksPerPoll = 48
)

// silentSysctls are those under net.ipv4.conf.all that netlink does not carry.
type silentSysctls struct {
	arpIgnore   uint8
	arpFilter   bool
	acceptLocal bool
}

// sysctlFiles stay open because they belong to the namespace that they were
// opened in. One that is nil, for want of /proc/sys, reads as 0.
type sysctlFiles struct{ arpIgnore, arpFilter, acceptLocal *os.File }

func openSysctlFiles() sysctlFiles {
	var files sysctlFiles
	files.arpIgnore, _ = os.Open("/proc/sys/net/ipv4/conf/all/arp_ignore")
	files.arpFilter, _ = os.Open("/proc/sys/net/ipv4/conf/all/arp_filter")
	files.acceptLocal, _ = os.Open("/proc/sys/net/ipv4/conf/all/accept_local")
	return files
}

func (f sysctlFiles) read() *silentSysctls {
	return &silentSysctls{
		arpIgnore:   uint8(readNumber(f.arpIgnore)),
		arpFilter:   readNumber(f.arpFilter) != 0,
		acceptLocal: readNumber(f.acceptLocal) != 0,
	}
}

func readNumber(file *os.File) int {
	var text [16]byte
	n, _ := file.ReadAt(text[:], 0)
	number, _ := strconv.Atoi(strings.TrimSpace(string(text[:n])))
	return number
}

// Close closes the files that were opened.
func (f sysctlFiles) Close() error {
	if err := errors.Join(f.arpIgnore.Close(), f.arpFilter.Close(), f.acceptLocal.Close()); !errors.Is(err, os.ErrInvalid) {
		return err
	}
	return nil
}

// pollSettings reads the settings that change in silence, until ctx ends.
func (m *Mirror) pollSettings(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	next := 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		m.silentSysctls.Store(m.sysctlFiles.read())
		var links []*Link
		m.readMirrored(func(s *State) { links = s.Links() })
		for range min(len(links), linksPerPoll) {
			next = (next + 1) % len(links)
			if m.pollLink(ctx, links[next].Index) != nil {
				break
			}
		}
	}
}

// pollLink asks for a link on the socket of its events, where the answer takes its
// place in their order. It waits for the answer, so that these never fill the socket.
func (m *Mirror) pollLink(ctx context.Context, index int) error {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	question := newRequest(unix.RTM_GETLINK, 0, header, withoutStatistics).message().Serialize()
	if err := m.links.events.conn.Sendto(ctx, question, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return err
	}
	return m.links.sync(ctx)
}
