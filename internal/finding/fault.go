package finding

import "net/netip"

// A Fault is a finding before it is worded and placed. The zero Fault is none.
type Fault struct {
	entry  *entry
	values [maxParameters]value
}

// IsZero reports whether nothing is wrong.
func (f Fault) IsZero() bool { return f.entry == nil }

// Code returns the fault's code, or the empty one.
func (f Fault) Code() Code {
	if f.entry == nil {
		return ""
	}
	return f.entry.code
}

// String returns the sentence.
func (f Fault) String() string { return string(f.AppendMessage(nil)) }

// At words the fault as seen at a place.
func (f Fault) At(where Where) Finding {
	return Finding{
		Code:     f.Code(),
		Where:    where,
		Message:  f.String(),
		Next:     string(f.AppendNext(nil)),
		Subjects: ParseSubjects(f.AppendSubjects(nil)),
	}
}

// On words the fault as seen by another router.
func (f Fault) On(node netip.Addr) Finding {
	found := f.At(Remote)
	found.Node = node
	return found
}

// At words each fault as seen at a place.
func At(where Where, faults []Fault) []Finding {
	var findings []Finding
	for _, fault := range faults {
		findings = append(findings, fault.At(where))
	}
	return findings
}

// AppendMessage appends the sentence.
func (f *Fault) AppendMessage(b []byte) []byte {
	if f.entry == nil {
		return b
	}
	return f.expand(b, f.entry.message, false)
}

// AppendNext appends the command to run next, with every name quoted for a shell.
func (f *Fault) AppendNext(b []byte) []byte {
	if f.entry == nil {
		return b
	}
	return f.expand(b, f.entry.next, true)
}

func (f *Fault) expand(b []byte, text []piece, forShell bool) []byte {
	for _, piece := range text {
		b = append(b, piece.literal...)
		if piece.parameter == noParameter {
			continue
		}
		kind := f.entry.parameters[piece.parameter].kind
		value := &f.values[piece.parameter]
		switch {
		case piece.form == familyFlag:
			b = value.appendFamilyFlag(b)
		case piece.form == bareNumber:
			b = value.appendTo(b, kindNumber)
		case forShell && kind.isName():
			b = appendShellWord(b, value.text)
		default:
			b = value.appendTo(b, kind)
		}
	}
	return b
}
