package syntax

import (
	"strconv"
	"strings"
)

// classify tells the kind of an atom that is not a string, and whether it could be a name.
func classify(atom string, dialect Dialect) (kind Kind, isName bool) {
	switch atom {
	case "true", "false":
		return Bool, true
	case "NaN", "inf":
		return Float, true
	case "-inf":
		return Float, false
	}
	if c := atom[0]; c-'0' > 9 && (len(atom) == 1 || c != '-' && c != '+' && c != '.') {
		return Symbol, true
	}
	if _, ok := smallInt(atom); ok {
		return Int, false
	}
	if !Decimal(atom) {
		if _, ok := MachineInt(atom); ok && dialect == Auto {
			return Int, true
		}
		return Symbol, true
	}
	if !strings.ContainsAny(atom, ".eE") {
		if _, ok := parseInt(atom); ok {
			return Int, false
		}
	}
	if _, err := strconv.ParseFloat(atom, 64); err == nil {
		return Float, false
	}
	return Symbol, true
}

// Decimal reports whether text holds only the characters of a decimal number.
// It keeps out the hexadecimal floats and digit separators that strconv accepts.
func Decimal(text string) bool {
	for i := range len(text) {
		if c := text[i]; c-'0' > 9 && c != '-' && c != '+' && c != '.' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

// smallInt reads nearly all the integers that programs have: those of a few digits and no sign.
func smallInt(text string) (i int64, ok bool) {
	if len(text) > 18 {
		return 0, false
	}
	for at := range len(text) {
		if text[at]-'0' > 9 {
			return 0, false
		}
		i = 10*i + int64(text[at]-'0')
	}
	return i, true
}

func parseInt(text string) (int64, bool) {
	if i, ok := smallInt(text); ok {
		return i, true
	}
	i, err := strconv.ParseInt(text, 10, 64)
	return i, err == nil
}

// unsigned returns an atom without its sign.
func unsigned(atom string) string {
	if atom != "" && (atom[0] == '-' || atom[0] == '+') {
		return atom[1:]
	}
	return atom
}

// LooksNumeric reports whether an atom begins as a number does.
func LooksNumeric(atom string) bool {
	digits := unsigned(atom)
	return digits != "" && digits[0]-'0' <= 9
}

// MachineInt returns the value of an integer in a notation that egglog 3.0 takes for a name: 0xFF, 0b101 or 1_000.
// A hexadecimal or binary one without a minus sign may use all 64 bits, as two's complement.
func MachineInt(atom string) (int64, bool) {
	digits := unsigned(atom)
	if !LooksNumeric(atom) || len(digits) < 3 {
		return 0, false
	}
	if digits[0] != '0' || strings.IndexByte("xXbB", digits[1]) < 0 {
		if !strings.Contains(digits, "_") || strings.Contains(digits, "__") || strings.HasSuffix(digits, "_") {
			return 0, false
		}
		return parseInt(strings.ReplaceAll(atom, "_", ""))
	}
	if atom[0] == '-' {
		i, err := strconv.ParseInt(atom, 0, 64)
		return i, err == nil
	}
	bits, err := strconv.ParseUint(digits, 0, 64)
	return int64(bits), err == nil
}
