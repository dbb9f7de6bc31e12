# Stands in for e-smith's expand-template, with the same engine: fragments by name, a custom one in place of a stock one.
use strict;
use Text::Template;

my $target = shift;
my %fragments = map { (s{.*/}{}r, $_) } map { glob "/etc/e-smith/$_$target/*" } qw(templates templates-custom);
open my $result, '>', $target or die $!;
print $result Text::Template->new(SOURCE => $fragments{$_})->fill_in() for sort keys %fragments;
