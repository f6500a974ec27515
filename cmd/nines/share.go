package main

import (
	"errors"
	"strconv"
	"strings"
)

// share is a flag for a share, written as 0.1 or as 10%.
type share float64

func (*share) Type() string { return "share" }

func (s *share) String() string { return strconv.FormatFloat(float64(*s), 'g', -1, 64) }

func (s *share) Set(text string) error {
	if digits, isPercent := strings.CutSuffix(text, "%"); isPercent {
		text = strings.TrimSpace(digits) + "e-2" // exact, where dividing would round
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("write a share such as 0.1, or a percentage such as 10%")
	}
	*s = share(value)
	return nil
}
