<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="epb3"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="2"/>
  <!-- From this many ranks on, sweeps are forecast to beat factors that one rank makes. They get a tenth of that price. -->
  <Parameter name="Fewest Ranks That Abandon" type="int" value="4"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="70"/>
</ParameterList>
