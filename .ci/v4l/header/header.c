// A Pi 5's GPIO chips as newer kernels number them: from 11, and with the header's not first. Debian's kernel has no
// gpio-sim. The header's levels are the bits of /sys/module/header/parameters/levels.

#include <linux/gpio/driver.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>

#define FIRST 11
#define HEADER 12

static unsigned long levels;
module_param(levels, ulong, 0644);

static struct gpio_chip chips[HEADER + 1];

static int get(struct gpio_chip *chip, unsigned line)
{
	return test_bit(line, &levels);
}

static void set(struct gpio_chip *chip, unsigned line, int level)
{
	if (chip == &chips[HEADER])
		assign_bit(line, &levels, level);
}

static int as_input(struct gpio_chip *chip, unsigned line)
{
	return 0;
}

static int as_output(struct gpio_chip *chip, unsigned line, int level)
{
	set(chip, line, level);
	return 0;
}

static int configure(struct gpio_chip *chip, unsigned line, unsigned long config)
{
	if (pinconf_to_config_param(config) == PIN_CONFIG_BIAS_PULL_UP)
		set(chip, line, 1);
	return 0;
}

static int __init add_chips(void)
{
	int number, error = 0;

	for (number = 0; number <= HEADER && !error; number++) {
		chips[number] = (struct gpio_chip){
			.label = number == HEADER ? "pinctrl-rp1" : "gpio-brcmstb@107d508500",
			.base = -1,
			.ngpio = 28,
			.get = get,
			.set = set,
			.direction_input = as_input,
			.direction_output = as_output,
			.set_config = configure,
		};
		error = gpiochip_add_data(&chips[number], NULL);
	}
	for (number = 0; number < FIRST && !error; number++)
		gpiochip_remove(&chips[number]);
	return error;
}

module_init(add_chips);
MODULE_LICENSE("Dual MIT/GPL");
