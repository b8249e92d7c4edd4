about: 'A date of death is a formula that shows #REF!. That is not a blank: the patient may be dead.'
refuses:
- '#REF!'
- death_date
