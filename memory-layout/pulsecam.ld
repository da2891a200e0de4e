/* Without this, the defmt decoder cannot read an aarch64 binary's event table and panics at start. */
SECTIONS
{
  .data.defmt_ts : { KEEP(*(.defmt.end.timestamp)) }
}
INSERT AFTER .data;
