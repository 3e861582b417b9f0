// Reads logfmt with go-logfmt and prints the pairs of each line as JSON. A syntax error ends it.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/go-logfmt/logfmt"
)

func main() {
	input, output := logfmt.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for input.ScanRecord() {
		pairs := [][2]string{}
		for input.ScanKeyval() {
			pairs = append(pairs, [2]string{string(input.Key()), string(input.Value())})
		}
		output.Encode(pairs)
	}
	if err := input.Err(); err != nil {
		log.Fatal(err)
	}
}
