package solver

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// Value is the value of a measure. It is never NaN, and is +Inf only for a mean
// time to something that may never happen.
type Value struct {
	Value float64
	// Method names the methods of the models under the measure, from the top
	// down, or is "simulation" if any of them is simulated, or "closed form".
	Method string
	// Error estimates from above the absolute error that iteration leaves.
	Error float64

	// IsProbability is set for an availability, a reliability, their opposites
	// and their products. Complement is then 1 - Value with all its digits, and
	// Value is 1 only if Complement is 0.
	IsProbability bool
	Complement    float64

	// IsTime is set for a mean time as a model or a part gives it, with no arithmetic.
	IsTime bool

	Simulated bool
	Low, High float64 // the 95% interval of a simulated value

	// below and above are how far the interval of a probability reaches. Near 1,
	// Low and High have lost those digits.
	below, above float64
}

const (
	shownDigits = 10 // of an exact value
	// nearOneDigits are the significant digits shown of the distance from 1.
	nearOneDigits = 6
	// maxDecimals is where a run of nines is written as "1 - 1e-30".
	maxDecimals = 24
)

// String returns the value for people to read. It has no more digits than its
// interval or error supports, and a number under 1 is never shown as 1.
func (v Value) String() string {
	if v.IsProbability {
		return v.format(v.Value, v.Complement)
	}
	return v.format(v.Value, 1-v.Value)
}

// Interval returns the ends of a simulated value's interval, as "low to high".
func (v Value) Interval() string {
	low, high := v.ComplementInterval()
	return v.format(v.Low, high) + " to " + v.format(v.High, low)
}

// ComplementInterval returns 1 - High and 1 - Low, with all their digits.
func (v Value) ComplementInterval() (low, high float64) {
	if v.below+v.above == 0 {
		return 1 - v.High, 1 - v.Low
	}
	return v.Complement - v.above, v.Complement + v.below
}

// halfWidth is half the width of a simulated value's interval.
func (v Value) halfWidth() float64 { return max(v.High-v.Low, v.below+v.above) / 2 }

// digits returns how many significant digits of x to show, up to maxDigits. The last
// two of a simulated value are uncertain, as is the last of an iterated one.
func (v Value) digits(x float64, maxDigits int) int {
	propagation, uncertain := v.Error, 1
	if v.Simulated {
		propagation, uncertain = v.halfWidth(), 2
	}
	if !(propagation > 0) || x == 0 || math.IsInf(propagation, 0) {
		return maxDigits
	}
	sure := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(propagation))
	return max(2, min(maxDigits, int(sure)+uncertain))
}

func (v Value) format(x, complement float64) string {
	switch {
	case math.IsInf(x, 1):
		return "infinite"
	case complement > 0 && complement < 0.01:
		return v.formatNearOne(complement)
	}
	digits := v.digits(x, shownDigits)
	if math.Abs(x) >= 1 && math.Abs(x) < 1e15 { // "123000" reads better than "1.23e+05"
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

// formatNearOne writes 1 - complement digit by digit, past what a float64 holds.
func (v Value) formatNearOne(complement float64) string {
	zeros := -int(math.Floor(math.Log10(complement))) - 1
	maxDigits := max(nearOneDigits, 12-zeros)
	if !v.IsProbability {
		maxDigits = max(1, min(maxDigits, 15-zeros)) // the complement came from a subtraction
	}
	digits := v.digits(complement, maxDigits)
	if zeros+digits > maxDecimals {
		return "1 - " + strconv.FormatFloat(complement, 'g', digits, 64)
	}
	text := []byte(strings.TrimRight(strconv.FormatFloat(complement, 'f', zeros+digits, 64), "0"))
	for i := len("0."); i < len(text); i++ {
		text[i] = '9' - (text[i] - '0')
	}
	text[len(text)-1]++
	return string(text)
}

// MarshalJSON writes "value" and "method", with "complement" for a probability,
// "error" for an iterated value, and "low" and "high" for a simulated one. JSON
// has no infinity, so that is a null value with "infinite": true.
func (v Value) MarshalJSON() ([]byte, error) {
	number := func(x float64, given bool) *float64 {
		if !given || math.IsInf(x, 0) || math.IsNaN(x) {
			return nil
		}
		return &x
	}
	return json.Marshal(struct {
		Value      *float64 `json:"value"`
		Infinite   bool     `json:"infinite,omitempty"`
		Method     string   `json:"method"`
		Complement *float64 `json:"complement,omitempty"`
		Error      *float64 `json:"error,omitempty"`
		Low        *float64 `json:"low,omitempty"`
		High       *float64 `json:"high,omitempty"`
	}{
		number(v.Value, true), math.IsInf(v.Value, 1), v.Method, number(v.Complement, v.IsProbability),
		number(v.Error, v.Error > 0), number(v.Low, v.Simulated), number(v.High, v.Simulated),
	})
}

// storedValue is the fixed-size part of a Value's binary form. Its method follows.
type storedValue struct {
	Value, Error, Complement, Low, High, Below, Above float64
	IsProbability, IsTime, Simulated                  bool
}

// MarshalBinary keeps every digit, so that another process of the same release can use the value.
func (v Value) MarshalBinary() ([]byte, error) {
	stored := storedValue{v.Value, v.Error, v.Complement, v.Low, v.High, v.below, v.above, v.IsProbability, v.IsTime, v.Simulated}
	data, err := binary.Append(nil, binary.LittleEndian, stored)
	return append(data, v.Method...), err
}

// UnmarshalBinary is the inverse of MarshalBinary.
func (v *Value) UnmarshalBinary(data []byte) error {
	var s storedValue
	size, err := binary.Decode(data, binary.LittleEndian, &s)
	*v = Value{
		Value: s.Value, Method: string(data[size:]), Error: s.Error, IsProbability: s.IsProbability, Complement: s.Complement,
		IsTime: s.IsTime, Simulated: s.Simulated, Low: s.Low, High: s.High, below: s.Below, above: s.Above,
	}
	return err
}
