package echo

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"
)

// The sub-TLVs of the Diagnosis TLV, and the sizes of their fixed parts.
const (
	subSummary = 1
	subFinding = 2
	subMatch   = 3
	subReport  = 4
	// subSubjects belongs to the finding before it.
	subSubjects = 5

	summaryLen = 8
	findingLen = 4
	matchLen   = 20
	reportLen  = 24
)

const (
	matchOwn = 1 << iota
	matchStale
)

const (
	reportHasRD = 1
	// maxReportTime is the end of the year 9999, the last that RFC 3339 can show.
	maxReportTime = 253402300799

	errNoSummary malformed = "the Diagnosis TLV does not start with a summary"
	errDiagnosis malformed = "the lengths inside the Diagnosis TLV do not add up"
)

func (c CodePoints) decodeDiagnosis(d *Diagnosis, b []byte) error {
	sub, b, err := cutTLV(b)
	if err != nil || sub.Type != subSummary || len(sub.Value) < summaryLen {
		return errNoSummary
	}
	d.Planes, d.Flags = Planes(sub.Value[0])&(PlaneControl|PlaneData), DiagnosisFlags(sub.Value[1])
	d.Held = time.Duration(binary.BigEndian.Uint16(sub.Value[2:])) * time.Microsecond
	d.MatchCount = binary.BigEndian.Uint32(sub.Value[4:])
	for afterFinding := false; len(b) > 0; {
		sub, b, err = cutTLV(b)
		if err != nil {
			return err
		}
		findings := len(d.Findings)
		if sub.Type == subSubjects && afterFinding && len(sub.Value) > 0 {
			d.Findings[findings-1].Subjects = sub.Value
		}
		if err := c.decodeDiagnosisSub(d, sub); err != nil {
			return err
		}
		afterFinding = len(d.Findings) > findings
	}
	return nil
}

// decodeDiagnosisSub skips unknown sub-TLVs, so that later versions can add some.
func (c CodePoints) decodeDiagnosisSub(d *Diagnosis, sub TLV) error {
	switch {
	case sub.Type == subFinding && len(d.Findings) < MaxFindings:
		d.Findings = append(d.Findings, Finding{})
		return d.Findings[len(d.Findings)-1].decode(sub.Value)
	case sub.Type == subMatch && len(d.Matches) < MaxMatches:
		d.Matches = append(d.Matches, Match{})
		return c.decodeMatch(&d.Matches[len(d.Matches)-1], sub.Value)
	case sub.Type == subReport && len(d.Reports) < MaxReports:
		d.Reports = append(d.Reports, Report{})
		return d.Reports[len(d.Reports)-1].decode(sub.Value)
	case sub.Type >= subFinding && sub.Type <= subReport:
		d.Flags |= DiagnosisTruncated
	}
	return nil
}

func (f *Finding) decode(b []byte) error {
	if len(b) < findingLen {
		return errDiagnosis
	}
	codeEnd := findingLen + int(binary.BigEndian.Uint16(b))
	messageEnd := codeEnd + int(binary.BigEndian.Uint16(b[2:]))
	if messageEnd > len(b) {
		return errDiagnosis
	}
	f.Code, f.Message, f.Next = b[findingLen:codeEnd:codeEnd], b[codeEnd:messageEnd:messageEnd], b[messageEnd:]
	return nil
}

func (f *Finding) size() int {
	size := tlvHeaderLen + aligned(findingLen+len(f.Code)+len(f.Message)+len(f.Next))
	if len(f.Subjects) > 0 {
		size += tlvHeaderLen + aligned(len(f.Subjects))
	}
	return size
}

func (f *Finding) append(b []byte) []byte {
	b, start := beginTLV(b, subFinding)
	b = binary.BigEndian.AppendUint16(b, uint16(len(f.Code)))
	b = binary.BigEndian.AppendUint16(b, uint16(len(f.Message)))
	b = endTLV(append(append(append(b, f.Code...), f.Message...), f.Next...), start)
	if len(f.Subjects) == 0 {
		return b
	}
	b, start = beginTLV(b, subSubjects)
	return endTLV(append(b, f.Subjects...), start)
}

func (c CodePoints) decodeMatch(m *Match, b []byte) error {
	if len(b) < matchLen {
		return errDiagnosis
	}
	m.Own, m.Stale, m.LabelKind = b[0]&matchOwn != 0, b[0]&matchStale != 0, LabelKind(b[1])
	m.Label, m.Label2 = binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[8:])
	copy(m.RouterMAC[:], b[12:])
	hopLen, deviceLen := int(b[2]), int(b[3])
	b, err := c.cutFEC(b[matchLen:], &m.FEC)
	if err != nil {
		return err
	}
	if len(b) < hopLen+deviceLen {
		return errDiagnosis
	}
	m.NextHop, m.Device = addrFrom(b[:hopLen]), b[hopLen:][:deviceLen:deviceLen]
	if addrLen(m.NextHop) != hopLen {
		return errDiagnosis
	}
	return nil
}

// appendMatch appends nothing if the FEC has no wire form.
func (c CodePoints) appendMatch(b []byte, m *Match) []byte {
	var flags byte
	if m.Own {
		flags |= matchOwn
	}
	if m.Stale {
		flags |= matchStale
	}
	device := m.Device[:min(len(m.Device), math.MaxUint8)]
	out, start := beginTLV(b, subMatch)
	out = append(out, flags, byte(m.LabelKind), byte(addrLen(m.NextHop)), byte(len(device)))
	out = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(out, m.Label), m.Label2)
	out, err := c.appendFEC(append(append(out, m.RouterMAC[:]...), 0, 0), &m.FEC)
	if err != nil {
		return b
	}
	return endTLV(append(appendAddr(out, m.NextHop), device...), start)
}

func (r *Report) decode(b []byte) error {
	if len(b) < reportLen {
		return errDiagnosis
	}
	r.Registry, r.HasRD, r.Reason = Registry(b[0]), b[1]&reportHasRD != 0, binary.BigEndian.Uint16(b[2:])
	r.Reporter, r.ASN = addrFrom(b[4:8]), binary.BigEndian.Uint32(b[8:])
	if seconds := binary.BigEndian.Uint64(b[12:]); seconds != 0 && seconds <= maxReportTime {
		r.Time = time.Unix(int64(seconds), 0).UTC()
	}
	prefixEnd := reportLen + int(b[20])
	if len(b) < prefixEnd {
		return errDiagnosis
	}
	r.Prefix = netip.PrefixFrom(addrFrom(b[reportLen:prefixEnd]), int(b[21]))
	if !r.Prefix.IsValid() || r.HasRD && copy(r.RD[:], b[prefixEnd:]) != len(r.RD) {
		return errDiagnosis
	}
	return nil
}

// append appends nothing if r has no prefix.
func (r *Report) append(b []byte) []byte {
	if !r.Prefix.IsValid() {
		return b
	}
	var flags byte
	if r.HasRD {
		flags = reportHasRD
	}
	b, start := beginTLV(b, subReport)
	b = binary.BigEndian.AppendUint16(append(b, byte(r.Registry), flags), r.Reason)
	b = binary.BigEndian.AppendUint32(b, lowWord(r.Reporter))
	b = binary.BigEndian.AppendUint32(b, r.ASN)
	b = binary.BigEndian.AppendUint64(b, uint64(max(r.Time.Unix(), 0)))
	b = append(b, byte(addrLen(r.Prefix.Addr())), byte(r.Prefix.Bits()), 0, 0)
	b = appendAddr(b, r.Prefix.Addr())
	if r.HasRD {
		b = append(b, r.RD[:]...)
	}
	return endTLV(b, start)
}
