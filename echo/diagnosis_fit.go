package echo

import (
	"encoding/binary"
	"math"
	"unicode/utf8"
)

// shortMessage is the length down to which messages are shortened before the
// only match and the only report give way.
const shortMessage = 64

// A cut is how much of a Diagnosis is sent.
type cut struct {
	findings, matches, reports int
	commands                   int // findings that keep their next command
	subjects                   int // findings that keep their subjects
	messageLen                 int
	// Element n is the size of the first n matches or reports.
	matchSizes  [MaxMatches + 1]int
	reportSizes [MaxReports + 1]int
	lost        bool
}

// appendDiagnosis appends at most room octets; room is at least MinDiagnosisRoom.
func (c CodePoints) appendDiagnosis(b []byte, d *Diagnosis, room int) []byte {
	var k cut
	c.measure(&k, d)
	flags := d.Flags
	if k.fit(d, room); k.lost {
		flags |= DiagnosisTruncated
	}
	b, start := beginTLV(b, subSummary)
	b = binary.BigEndian.AppendUint16(append(b, byte(d.Planes), byte(flags)), uint16(min(max(d.Held.Microseconds(), 0), math.MaxUint16)))
	b = endTLV(binary.BigEndian.AppendUint32(b, d.MatchCount), start)
	for i := range k.findings {
		f := k.finding(d, i)
		b = f.append(b)
	}
	for i := range k.matches {
		b = c.appendMatch(b, &d.Matches[i])
	}
	for i := range k.reports {
		b = d.Reports[i].append(b)
	}
	return b
}

// measure sets k to all of d that the limits allow. An entry that has no wire
// form is lost alone: the verdict must still reach the sender.
func (c CodePoints) measure(k *cut, d *Diagnosis) {
	k.findings = min(len(d.Findings), MaxFindings)
	k.matches = min(len(d.Matches), MaxMatches)
	k.reports = min(len(d.Reports), MaxReports)
	k.lost = k.findings < len(d.Findings) || k.matches < len(d.Matches) || k.reports < len(d.Reports)
	k.commands = k.findings
	k.subjects = k.findings
	for i := range k.findings {
		k.messageLen = max(k.messageLen, len(d.Findings[i].Message))
	}
	var scratch [384]byte
	for i := range k.matches {
		size := len(c.appendMatch(scratch[:0], &d.Matches[i]))
		k.matchSizes[i+1], k.lost = k.matchSizes[i]+size, k.lost || size == 0
	}
	for i := range k.reports {
		size := len(d.Reports[i].append(scratch[:0]))
		k.reportSizes[i+1], k.lost = k.reportSizes[i]+size, k.lost || size == 0
	}
}

// fit gives up the least useful part first, until the rest fits the room.
func (k *cut) fit(d *Diagnosis, room int) {
	if k.size(d) <= room {
		return
	}
	// The sentences say all that the subjects do, so their loss is not flagged.
	k.shrink(d, room, &k.subjects, 0)
	if k.size(d) <= room {
		return
	}
	k.lost = true
	k.shrink(d, room, &k.matches, 1)
	k.shrink(d, room, &k.reports, 1)
	k.shrink(d, room, &k.commands, 0)
	k.shrink(d, room, &k.messageLen, shortMessage)
	k.shrink(d, room, &k.matches, 0)
	k.shrink(d, room, &k.reports, 0)
	k.shrink(d, room, &k.messageLen, 0)
	k.shrink(d, room, &k.findings, 0)
}

// shrink lowers *n, a field of k, to the largest value that fits, but not below floor.
func (k *cut) shrink(d *Diagnosis, room int, n *int, floor int) {
	low, high := min(floor, *n), *n
	for low < high {
		if *n = (low + high + 1) / 2; k.size(d) <= room {
			low = *n
		} else {
			high = *n - 1
		}
	}
	*n = low
}

func (k *cut) size(d *Diagnosis) int {
	size := MinDiagnosisRoom + k.matchSizes[k.matches] + k.reportSizes[k.reports]
	for i := range k.findings {
		f := k.finding(d, i)
		size += f.size()
	}
	return size
}

// finding returns what is sent of finding i.
func (k *cut) finding(d *Diagnosis, i int) Finding {
	f := d.Findings[i]
	if i >= k.subjects {
		f.Subjects = nil
	}
	if i >= k.commands {
		f.Next = nil
	}
	if end := k.messageLen; end < len(f.Message) {
		for end > 0 && !utf8.RuneStart(f.Message[end]) {
			end--
		}
		f.Message = f.Message[:end]
	}
	return f
}
